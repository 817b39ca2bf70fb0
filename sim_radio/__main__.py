from sim_radio.cli.__init__ import main

raise SystemExit(main())
