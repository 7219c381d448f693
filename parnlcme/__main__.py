from parnlcme.cli.entry import main

raise SystemExit(main())
