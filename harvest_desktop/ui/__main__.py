from harvest_desktop.ui.start import main

main()
