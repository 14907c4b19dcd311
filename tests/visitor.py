"""A stand-in for the browser that `tradespace view` opens: load the page, then stop the viewer."""

import os
import re
import signal
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

if __name__ == "__main__":
    address, opener = sys.argv[1], build_opener(ProxyHandler({}))
    try:
        page = opener.open(address).read().decode()
        for path in (*re.findall('"/(static/.*?)"', page), "about"):
            opener.open(address + path).read()
        Path("visited").write_text(page, encoding="utf-8")
    finally:
        os.kill(os.getppid(), signal.SIGTERM)
