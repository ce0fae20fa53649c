"""Streamlit's command, with SurVar loaded before the server listens.

Otherwise the first page takes seconds, and a class that arrives together queues behind it.
"""

import importlib
import pkgutil

from streamlit.web.cli import main

import survar

if __name__ == "__main__":
    for module in pkgutil.walk_packages(survar.__path__, "survar."):
        if module.name.startswith(("survar.charts.", "survar.wording.")):
            importlib.import_module(module.name)
    main(prog_name="streamlit")
