"""The operator: watches feed a Snapshot, and one cycle at a time records and applies its plan."""
