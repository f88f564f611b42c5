from nordb_cli.main import main

main()
