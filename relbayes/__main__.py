from relbayes.cli import main

raise SystemExit(main())
