from hal.cli.__init__ import main

raise SystemExit(main())
