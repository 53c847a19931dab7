from bci_bench.cli.main import main

main()
