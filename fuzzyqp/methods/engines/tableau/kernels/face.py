"""The second-order step: conjugate directions on the current face.

The rows D of `directions` satisfy D H Dᵀ = I, and the gradient is zero along them. A variable's edge, made
conjugate to them, leads by one exact line search to the minimum on the larger face, as Newton's step would.
Adding a direction or a constraint costs the square of the face's size, where a factorisation costs the cube.
"""

import math

from fuzzyqp.kernels.compiler import Status, kernel
from fuzzyqp.kernels.vectors import add_scaled, dot
from fuzzyqp.methods.engines.tableau.kernels.state import FIRST, MEMBER, SECOND, STEP, THIRD
from fuzzyqp.numbers.arrays import Floats, Ints


@kernel
def conjugate(status: Status, v: Floats, places: Ints, directions: Floats, column: Floats, j: int, way: float) -> None:
    """Set STEP to edge j, followed this way and made conjugate to the face. `column` is the Hessian's column j."""
    size = status.face_size if status.face_rank else 0
    place = size
    for p in range(size):
        if places[MEMBER, p] == j:
            place = p
    if place == size:
        places[MEMBER, size] = j
        for r in range(status.face_rank):
            directions[r, size] = 0.0
        size += 1
    for p in range(size):
        v[THIRD, p] = column[places[MEMBER, p]]
        v[STEP, p] = 0.0
    v[STEP, place] = way
    status.face_size = size
    for r in range(status.face_rank):
        add_scaled(v[STEP], -way * dot(directions[r], v[THIRD], size), directions[r], size)


@kernel
def restrict(status: Status, v: Floats, places: Ints, directions: Floats, leaving: int) -> None:
    """Keep the directions d with FIRST · d = 0, and drop the member at place `leaving`."""
    size = status.face_size
    rank = status.face_rank
    mirror = v[SECOND]
    image = v[THIRD]
    norm = 0.0
    for r in range(rank):
        mirror[r] = dot(directions[r], v[FIRST], size)
        norm += mirror[r] * mirror[r]
    if norm > 1e-200:
        # Householder's reflection leaves the whole of the normal's component in the last direction.
        norm = math.sqrt(norm)
        rank = rank - 1
        mirror[rank] += norm if mirror[rank] >= 0 else -norm
        for p in range(size):
            image[p] = 0.0
        for r in range(rank + 1):
            add_scaled(image, mirror[r], directions[r], size)
        for r in range(rank):
            add_scaled(directions[r], -mirror[r] / (norm * abs(mirror[rank])), image, size)
    size -= 1
    places[MEMBER, leaving] = places[MEMBER, size]
    for r in range(rank):
        directions[r, leaving] = directions[r, size]
    status.face_size = size
    status.face_rank = rank if rank < size else size
