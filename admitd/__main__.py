from admitd.cli.main import main

main()
