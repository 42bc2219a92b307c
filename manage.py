#!/usr/bin/env python
"""Django's commands in a checkout. An installed tecweb has them as `tecweb manage`."""

import sys

from tecweb.cli import main

if __name__ == "__main__":
    sys.argv.insert(1, "manage")
    main()
