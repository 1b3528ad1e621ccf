"""Two models of a real hotend, identified from measurements on a Prusa Mendel printer (lesson 12).

The matrices are equations (1) and (3) of M. Surmak and R. Piotrowski, "Sterowanie temperaturą w
drukarce 3D" (Temperature control of 3D printer), Gdańsk University of Technology.
"""

from course_lib.plants.state_space import StateSpace

_MODELS = {
    4: (
        [
            [0.0008825, -0.002625, 0.001638, -0.004195],
            [0.006013, 0.01268, 0.2325, -0.4324],
            [0.001642, -0.1009, -0.07618, 1.912],
            [0.001088, 0.01527, -1.538, -0.07442],
        ],
        [-2.87e-7, -5.262e-6, 5.458e-5, -9.529e-5],
        [1107, -0.4442, -0.3671, -0.5748],
    ),
    5: (
        [
            [0.000889, -0.00239, 0.00281, 0.004382, -0.001348],
            [0.007245, -0.00519, 0.2566, 0.1581, -0.2902],
            [-0.000451, -0.09917, -0.2531, -2.621, 1.16],
            [0.000709, 0.01095, 2.238, -0.2162, -0.7223],
            [-0.00246, -0.05437, 0.4936, 0.6984, -7.359],
        ],
        [1.919e-7, 1.336e-4, -2.284e-4, 6.544e-4, 3.081e-3],
        [1098, 0.808, -2.372, -1.776, -1.297],
    ),
}


def prusa_mendel(states: int) -> StateSpace:
    """Return the published model with 4 or 5 states.

    The output is the nozzle's temperature in °C, and starts from 0. The unit of the input was not
    published, and the states have no physical meaning. We take the unit of time to be the second.

    >>> round(prusa_mendel(4).steady_gain, 2)
    1.48
    """
    if states not in list(_MODELS):
        raise ValueError(f"states must be 4 or 5, not {states!r}")
    return StateSpace(*_MODELS[states])
