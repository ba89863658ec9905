"""`python -m tuitomo`."""

from tuitomo.cli.main import main

raise SystemExit(main())
