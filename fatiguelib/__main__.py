from fatiguelib.cli.main import main

raise SystemExit(main())
