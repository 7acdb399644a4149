"""How Python and seisq talk to each other. The other side is in libs/python.

The npm package carries a copy of this folder, so that Python steps run without the Python package. It must therefore
import nothing from the rest of `seisq`.
"""
