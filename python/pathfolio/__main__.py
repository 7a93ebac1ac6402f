import sys

from pathfolio._command.main import main

sys.exit(main())
