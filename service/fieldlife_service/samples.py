"""Small datasets for the examples in the API's documentation."""

from typing import Any

# W. Nelson (1982), Applied Life Data Analysis, p. 415: cracks in 167 turbine parts, in months.
TURBINE_PARTS: dict[str, Any] = {
    "kind": "grouped",
    "inspections": [6.12, 19.92, 29.64, 35.4, 39.72, 45.24, 52.32, 63.48],
    "failures": [5, 16, 12, 18, 18, 2, 6, 17],
    "survivors": 73,
}

# The rest are made up.
NO_FAILURES: dict[str, Any] = {"kind": "censored", "survivors": [1000], "survivor_counts": [12]}
LATE_RETURNS: dict[str, Any] = {
    "kind": "shipments",
    "shipments": [{"returns": [1, 3, 4]}, {"returns": [2, 3]}],
}
PUMP_RETURNS: dict[str, Any] = {
    "kind": "shipments",
    "shipments": [
        {"label": "Jan", "shipped": 4000, "returns": [19, 13, 11, 7, 6, 3]},
        {"label": "Feb", "shipped": 4200, "returns": [17, 16, 9, 8, 4]},
        {"label": "Mar", "shipped": 3800, "returns": [20, 11, 10, 6]},
        {"label": "Apr", "shipped": 4500, "returns": [22, 14, 12]},
        {"label": "May", "shipped": 4100, "returns": [16, 15]},
        {"label": "Jun", "shipped": 3900, "returns": [18]},
    ],
}
