import re
import subprocess
import sys


def test_compile_says_how_many_kernels_there_are_and_where():
    output = subprocess.check_output([sys.executable, "-m", "nowait", "compile"], text=True)
    assert int(re.match(r"(\d+) kernels are compiled", output)[1]) > 40
    assert output.rstrip().endswith("kernels")
