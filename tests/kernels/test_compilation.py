"""How kernels are linked into their entry points."""

import numba
import pytest

from fuzzyqp.kernels import linking
from fuzzyqp.kernels.compiler import kernel


@pytest.mark.skipif(numba.version_info.short not in linking._SUITED_RELEASES, reason="Numba links them itself")
def test_a_kernel_has_no_unoptimised_code_for_a_first_run_to_call():
    @kernel
    def square(x):
        return x * x

    square.compile((numba.float64,))
    (compiled,) = square.overloads.values()
    assert compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name) == 0
    assert numba.njit(lambda x: square(x) + 1)(3.0) == 10
