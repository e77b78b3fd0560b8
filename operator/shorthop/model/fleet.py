"""The cluster's devices: which are valid, and which of them a selector picks."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import islice

from shorthop.api import limits
from shorthop.api.errors import FieldError, Hints
from shorthop.model.app import Key
from shorthop.model.device import Device, devices_by_site
from shorthop.model.network import Network
from shorthop.model.selectors import Selector
from shorthop.model.sites import check_device, named_sites
from shorthop.model.slips import Spellings


class DeviceIndex:
    """One namespace's devices, found by label without a pass over all of them for each app."""

    def __init__(self, devices: Mapping[str, Device]) -> None:
        self._devices = devices
        self._by_label: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._found: dict[Selector, tuple[Device, ...]] = {}
        for name, device in devices.items():
            for pair in device.labels.items():
                self._by_label[pair].append(name)

    def select(self, selector: Selector) -> tuple[Device, ...]:
        """The matching devices, by name."""
        if selector not in self._found:
            shortlists = (
                [self._by_label.get((r.key, value), []) for value in r.values]
                for r in selector.requirements
                if r.operator == "In"
            )
            parts = min(shortlists, key=lambda parts: sum(map(len, parts)), default=None)
            names = self._devices if parts is None else (name for part in parts for name in part)
            devices = (self._devices[name] for name in sorted(names))
            self._found[selector] = tuple(d for d in devices if selector.matches(d.labels))
        return self._found[selector]


def sites_of_their_own(
    devices: Iterable[Device], node_sites: Collection[str], *, trusting: bool
) -> frozenset[str]:
    """Without a network: sites that only devices name. A slip of a node's site is not one."""
    named = dict.fromkeys(site for device in devices for site in named_sites(device))
    room = min(limits.UNDECLARED_SITES, limits.SITES - len(node_sites))
    own = frozenset(islice((site for site in named if site not in node_sites), room))
    if trusting or not own:
        return own
    spellings = Spellings(node_sites)
    return frozenset(site for site in own if not spellings.meant_by(site))


class Fleet:
    """Devices checked against a network, of whose sites those `unconfirmed` are their own word."""

    def __init__(
        self, devices: Mapping[Key, Device], network: Network, unconfirmed: frozenset[str]
    ) -> None:
        self.errors: dict[Key, FieldError] = {}
        self.sites: set[str] = set()
        """Those that the valid devices name."""
        self._adrift: dict[Key, FieldError] = {}
        valid: dict[str, dict[str, Device]] = defaultdict(dict)
        confirmed, hints = network.site_index.keys() - unconfirmed, Hints()
        for key, device in devices.items():
            named = named_sites(device)
            if not confirmed.issuperset(named):
                usable = all(site in network.site_index for site in named)
                if error := check_device(device, confirmed, hints):
                    (self._adrift if usable else self.errors)[key] = error
                if not usable:
                    continue
            valid[key.namespace][key.name] = device
            self.sites.update(named)
        self.devices: Mapping[str, Mapping[str, Device]] = dict(valid)
        """The valid ones, by namespace and name."""
        self.by_site = devices_by_site(network, valid.values())
        self._indexes = {namespace: DeviceIndex(found) for namespace, found in valid.items()}

    def select(self, namespace: str, selector: Selector) -> tuple[Device, ...]:
        return self._indexes[namespace].select(selector) if namespace in self._indexes else ()

    def adrift(self, namespace: str, devices: Iterable[Device]) -> dict[Key, FieldError]:
        """Those at an unconfirmed site, which will do only where no latency is asked about."""
        keys = (Key(namespace, device.name) for device in devices) if self._adrift else ()
        return {key: self._adrift[key] for key in keys if key in self._adrift}
