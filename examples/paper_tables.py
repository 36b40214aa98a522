"""Prints the nine cumulants of the paper's tables, with their error estimates and run times."""

import time

import hawkes_cumulants as hc

model = hc.paper.network()
V1, V2, V3, V4 = (hc.Potential(neuron, tau=0.01) for neuron in range(4))

# Each row: its name, its observables, and the seconds that the paper reports for Maple.
ROWS = [
    ("Mean of V2(0.1)", [V2(0.1)], 1),
    ("Variance of V4(0.1)", [V4(0.1)] * 2, 7),
    ("Covariance of V2(0.05), V4(0.03)", [V2(0.05), V4(0.03)], 12),
    ("Covariance of V2(0.05), V4(0.07)", [V2(0.05), V4(0.07)], 15),
    ("Third cumulant of V4(0.1)", [V4(0.1)] * 3, 56),
    ("Joint of V1(0.05), V1(0.05), V4(0.03)", [V1(0.05), V1(0.05), V4(0.03)], 239),
    ("Joint of V1(0.05), V1(0.05), V4(0.07)", [V1(0.05), V1(0.05), V4(0.07)], 473),
    ("Fourth cumulant of V4(0.1)", [V4(0.1)] * 4, 677),
    ("Joint of V1(0.1), ..., V4(0.1)", [V1(0.1), V2(0.1), V3(0.1), V4(0.1)], 14917),
]


def main() -> None:
    print(f"{'Cumulant':38}{'Value':>17}{'Error':>10}{'Time':>12}{'Maple':>10}")
    total = 0.0
    for name, observables, maple in ROWS:
        start = time.perf_counter()
        value, error = hc.cumulant(model, observables, return_error=True)
        seconds = time.perf_counter() - start
        total += seconds
        print(f"{name:38}{value:17.12f}{error:10.0e}{seconds * 1e3:9.3f} ms{maple:8} s")
    print(f"{'All nine':65}{total * 1e3:9.3f} ms{sum(row[2] for row in ROWS):8} s")
    print("\nMaple's times are the paper's, and are for a formula in t: see hc.closed_form.")


if __name__ == "__main__":
    main()
