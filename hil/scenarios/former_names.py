"""Names that bundled scenarios once had, and still answer to."""

FORMER_NAMES = {
    "report-01-soc-jumps-when-charging-begins": "soc-steady-when-charging-begins",
    "report-02-no-checks-while-waiting-to-close": "checks-run-while-waiting-to-close",
    "report-03-restart-moves-soc": "restart-keeps-soc",
    "report-04-debounce-never-cleared": "delay-starts-afresh",
    "report-05-soc-drifts-in-shallow-cycling": "soc-holds-in-shallow-cycling",
    "report-06-soc-stays-at-100": "soc-leaves-100-at-once",
    "report-07-charge-limit-oscillates": "charge-limit-stays-steady",
    "report-08-empty-at-the-first-tick": "soc-right-at-the-first-tick",
    "report-09-switch-sequence-restarts": "switch-stays-open-after-a-fault",
    "report-10-healthy-switch-called-welded": "healthy-switch-not-called-welded",
    "report-11-deaf-after-replugging": "hears-again-after-replugging",
}
