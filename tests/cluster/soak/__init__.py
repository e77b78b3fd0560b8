"""The soak: the operator under seeded churn and faults, judged by the API's objects alone.

world.py and churn.py make the load, run.py adds the faults, history.py records every change,
and audit.py replays those against the rules in state.py, capacity.py and instances.py.
"""
