from parnlcme.cli import main

raise SystemExit(main())
