"""The second-order step: conjugate directions on the current face.

The rows D of `directions` satisfy D H Dᵀ = I, and the gradient is zero along them. A variable's edge, made
conjugate to them, leads by one exact line search to the minimum on the larger face, as Newton's step would.
Adding a direction or a constraint costs the square of the face's size, where a factorisation costs the cube.
"""

import math

from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.state import Face, Status
from fuzzyqp.kernels.vectors import add_scaled, dot, set_scaled
from fuzzyqp.numbers.arrays import Floats


@inlined
def clear(status: Status) -> None:
    status.face_size = status.face_rank = 0


@kernel
def conjugate(status: Status, face: Face, j: int, direction: float, column: Floats, gathered: Floats) -> None:
    """Set `face.step` to edge j made conjugate to the face. `column` is the Hessian's column j."""
    if status.face_rank == 0:
        status.face_size = 0
    size, place = status.face_size, status.face_size
    for p in range(size):
        if face.members[p] == j:
            place = p
    if place == size:
        face.members[size] = j
        for r in range(status.face_rank):
            face.directions[r, size] = 0.0
        status.face_size = size = size + 1
    for p in range(size):
        gathered[p], face.step[p] = column[face.members[p]], 0.0
    face.step[place] = direction
    for r in range(status.face_rank):
        add_scaled(face.step, -direction * dot(face.directions[r], gathered, size), face.directions[r], size)


@inlined
def extend(status: Status, face: Face, curvature: float) -> None:
    """Keep the step, which has ended at its minimum, as a direction of the face."""
    if status.face_rank == status.face_size:
        clear(status)  # only rounding errors can have left a slope within the face
    else:
        set_scaled(face.directions[status.face_rank], 1 / math.sqrt(curvature), face.step, status.face_size)
        status.face_rank += 1


@kernel
def restrict(status: Status, face: Face, normal: Floats, leaving: int, mirror: Floats, image: Floats) -> None:
    """Keep the directions with normal · d = 0, and drop the member at place `leaving`."""
    size, rank, directions = status.face_size, status.face_rank, face.directions
    for r in range(rank):
        mirror[r] = dot(directions[r], normal, size)
    norm = math.sqrt(dot(mirror, mirror, rank))
    if norm > 1e-100:
        # Householder's reflection leaves the whole of the normal's component in the last direction.
        rank -= 1
        mirror[rank] += math.copysign(norm, mirror[rank])
        set_scaled(image, mirror[rank], directions[rank], size)
        for r in range(rank):
            add_scaled(image, mirror[r], directions[r], size)
        factor = -1 / (norm * abs(mirror[rank]))
        for r in range(rank):
            add_scaled(directions[r], factor * mirror[r], image, size)
    size -= 1
    face.members[leaving] = face.members[size]
    for r in range(rank):
        directions[r, leaving] = directions[r, size]
    status.face_size, status.face_rank = size, min(rank, size)
