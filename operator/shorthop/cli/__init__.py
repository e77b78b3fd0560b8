"""The `shorthop` command: flags, input and exit status. What it prints is made in `report`.

The modules in `commands` import everything heavy inside their functions, so that start-up is quick.
"""
