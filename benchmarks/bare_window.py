"""The baseline of benchmarks/start_up.py: pyqtgraph's plot window with one curve."""

import pyqtgraph as pg

if __name__ == "__main__":
    application = pg.mkQApp()
    window = pg.PlotWidget()
    window.plot([1, 3, 2])
    window.resize(1366, 768)
    window.show()
    application.exec()
