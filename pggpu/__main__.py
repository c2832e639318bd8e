from pggpu.cli import main

raise SystemExit(main())
