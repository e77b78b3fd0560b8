"""The operator processes of a test run."""

from hack.localcluster import NAMESPACE, Operator
from hack.localcluster.process import tail
from tests.cluster.harness.proxy import FaultProxy


class Operators:
    """Starts replicas and ends them. Only the `default` one is kept from test to test."""

    def __init__(self, cluster):
        self._cluster = cluster
        self._default = None
        self._log_offset = 0  # where the present test begins in the default one's log
        self._others = []

    def start(self, *flags, proxy=False, wait=True, **options):
        """A new replica. With `proxy=True` it has a FaultProxy of its own, as `.proxy`."""
        fault_proxy = FaultProxy(self._cluster) if proxy else None
        operator = Operator(self._cluster, *flags, api_port=proxy and fault_proxy.port, **options)
        operator.proxy = fault_proxy
        self._others.append(operator)
        return operator.start(wait=wait)

    def default(self):
        """The running replica with the chart's arguments."""
        if self._default is None:
            self._default = Operator(self._cluster)
        self._log_offset = self._default.log.stat().st_size
        return self._default.start()

    def leader(self):
        """The replica that the Lease names, or None."""
        lease = self._cluster.api.find("lease", "shorthop", NAMESPACE)
        holder = (lease and lease["spec"].get("holderIdentity")) or ""
        return next((each for each in self._all() if holder.startswith(each.name)), None)

    def logs(self):
        """The end of what each replica logged in this test, by its name."""
        offsets = {self._default: self._log_offset}
        return {each.name: tail(each.log, 60, offsets.get(each, 0)) for each in self._all()}

    def end(self, *, keep_default=False):
        """Kill the replicas and free their Lease. An untouched default one may be kept."""
        default = self._default
        if keep_default and default and default.running and not default.flags and not self._others:
            return
        for operator in self._all():
            operator.kill()
        for operator in self._others:
            if operator.proxy:
                operator.proxy.close()
        self._default, self._others = None, []
        self._cluster.api.delete("lease", "shorthop", NAMESPACE)

    def _all(self):
        return [*filter(None, [self._default]), *self._others]
