from harvest_desktop.cli.main import main

main()
