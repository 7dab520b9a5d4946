"""The numbers that the paper prints. They are only ever shown beside ours, never computed with."""

# In each row: split, alternating, same, and then AAA where the table has it.
COUNTS = {
    "linspace": ("33", "50", "52"),
    "chebyshev": ("37", "65", "64"),
    "logspace": ("38", "66", "65"),
    "zolotarev": ("38", "68", "68"),
}
ERRORS_AT_ORDER_28 = {
    "linspace": ("1.9920e-04", "9.8725e-05", "7.9058e-05", "1.0909e-04"),
    "chebyshev": ("1.4965e-04", "6.1767e-05", "6.1489e-05", "7.4823e-05"),
    "logspace": ("1.9350e-04", "1.9083e-04", "1.9018e-04", "1.5441e-04"),
    "zolotarev": ("1.4451e-04", "5.5814e-05", "5.5785e-05", "1.7575e-04"),
}
ORDERS_BY_TOLERANCE = {
    "1e-9": ("28", "54", "54"),
    "1e-11": ("34", "64", "64"),
    "1e-13": ("40", "76", "76"),
    "1e-15": ("46", "88", "88"),
}
ERRORS_BY_TOLERANCE = {
    "1e-9": ("1.6347e-03", "1.6486e-06", "5.2023e-06", "1.1786e-06"),
    "1e-11": ("2.5377e-04", "4.8252e-07", "5.4574e-07", "6.5291e-07"),
    "1e-13": ("2.5244e-05", "4.1101e-07", "3.9698e-07", "6.4343e-07"),
    "1e-15": ("8.5655e-06", "5.2722e-07", "3.6259e-07", "3.7328e-07"),
}

# From the text.
LINSPACE_SAME_WITHOUT_ORIGIN = "2.7575e-04"
NEWMAN_SMALLEST_POINT = "1.2664e-14"
NEWMAN_LARGEST_POINT = "9.692e-01"
COUNT_ABOVE_1E_14 = "210"
ERROR_AT_ORDER_210 = "4.2942e-11"
ITERATION_START = "1.1240e-04"
ITERATION_STEPS = "11"
ITERATION_END = "9.4873e-08"
MINIMAX_48 = "3.0517e-09"
STAHL = {48: "2.8211e-09", 76: "1.0203e-11", 210: "1.3533e-19"}
