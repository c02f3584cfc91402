"""Results printed by Kessentini, Taktak and Chaari, ICORES 2025, doi:10.5220/0013173400003893.

The rows of its tables 4 and 5 come with the data, in cvrplib/best_known.csv.
"""

CREDIT = "Kessentini, Taktak and Chaari (ICORES 2025, doi:10.5220/0013173400003893)"

# Table 2, by instance: the APs opened, and CPLEX's seconds.
OPENED = (10, 20, 20, 22, 22, 11, 12, 13, 14, 16, 11, 13, 14, 15, 15, 14, 17, 23, 24, 25)
SELECTION_S = (
    *(0.10, 0.43, 1.07, 3.45, 2.17, 0.61, 0.25, 0.26, 0.25, 0.29),
    *(0.04, 0.08, 0.14, 0.18, 0.23, 0.84, 1.39, 5.17, 18.10, 30.08),
)

# Table 3, by instance: CPLEX's seconds, where 3600 is its limit.
ROUTING_S = {
    "central": (
        *(0.19, 126.45, 14.32, 61.27, 3600, 1.15, 2.67, 1.70, 1.02, 0.13),
        *(0.29, 54.96, 245.19, 2.35, 1.71, 16.09, 66.48, 3600, 2920.41, 3600),
    ),
    "peripheral": (
        *(0.30, 941.08, 39.17, 3600, 3600, 1.53, 1.88, 1.96, 87.52, 117.66),
        *(0.74, 281.34, 1.89, 1.51, 1.68, 0.56, 925.90, 2972.61, 151.50, 203.42),
    ),
}

# Tables 4 and 5: the VNS's mean gap at 60 s, in percent.
MEAN_GAP = {4: {"A": 3.03, "B": 1.62, "F": 1.22}, 5: {"P": 8.37, "X": 5.22}}
