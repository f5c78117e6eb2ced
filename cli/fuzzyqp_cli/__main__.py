from fuzzyqp_cli.main import main

main()
