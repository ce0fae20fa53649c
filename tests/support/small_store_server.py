"""The dashboard with so little room in the browser that no frame fits."""

import sys

from streamlit.web import cli

from pages.session import keeping

keeping.MOST_BYTES = 100
cli.main(["run", "app.py", "--server.address", "localhost", *sys.argv[1:]])
