"""The six hard rules: what a placement uses, what room there is, and whether the two agree."""
