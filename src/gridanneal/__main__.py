from gridanneal.cli import main

raise SystemExit(main())
