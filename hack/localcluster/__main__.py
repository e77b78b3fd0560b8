"""`python -m hack.localcluster` builds the programs if need be and prints their folder."""

import sys

from hack.localcluster import CommandError, build

try:
    print(build())
except CommandError as error:
    sys.exit(str(error))
