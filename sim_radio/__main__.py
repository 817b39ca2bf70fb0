from sim_radio.cli import main

raise SystemExit(main())
