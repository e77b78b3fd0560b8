"""From a Snapshot to verified decisions. Pure: `shorthop plan` and the operator both call it."""
