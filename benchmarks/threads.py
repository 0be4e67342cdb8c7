"""Small fits when the linear algebra library is given many threads, against the same on one."""

from measuring import population, seconds
from threadpoolctl import threadpool_limits

import xlmort

MANY = 16


def main():
    data, small = population("FRATNP", "male").cut("50-89", "1971-2019"), population("CHE", "male")
    trend = xlmort.fit(data, "lc")
    work = {model: lambda model=model: xlmort.fit(data, model) for model in ("lc", "apc", "m7", "plat")}
    work |= {method: lambda method=method: xlmort.spread(small, trend, method) for method in ("svd", "lilee", "saint")}
    work["graduation"] = lambda: xlmort.graduate(small, "local", None, "50-89", "2000-2019", bandwidth=8, degree=2)
    for name, each in work.items():
        taken = {1: [], MANY: []}
        for threads in [1, MANY] * 3:
            with threadpool_limits(threads):
                taken[threads].append(seconds(each, 10))
        one, many = map(min, taken.values())
        print(f"{name:11}{one * 1000:6.1f} ms on one thread; {many / one:.2f} times as long on {MANY}")


if __name__ == "__main__":
    main()
