"""What users' programs and workbooks depend on. Add to these lists freely; never remove or reorder."""

import inspect

import pytest

import xlmort
from support.simulated import population, static_table, trend_fit
from xlmort.cli import main
from xlmort.sheets.worksheet.reference import kinds_of_object
from xlmort.sheets.worksheet.registry import functions

PYTHON = {
    "Model": "name period cohort static trend link walks cohort_drifts",
    "MortError": "",
    "MortWarning": "",
    "adjust": "table factor age_shift",
    "annuity": "table age year interest defer term frequency stat",
    "apply": "base scale base_year",
    "assurance": "table age year interest term stat",
    "backtest": "model last_year",
    "blend": "young old from_age to_age weight",
    "close": "table method ages to_age",
    "coherence": "table other",
    "combine": "tables weights",
    "compare": "fits",
    "converge": "scale long_term_rate",
    "couple": "first second",
    "decompose": "table age year stat",
    "exposure": "members start end",
    "find_tables": "text",
    "fit": "data model ages years",
    "fit_experience": "members male female terms",
    "forecast": "data reference ages years paths",
    "function": "category",
    "graduate": "data method reference ages years",
    "improvement": "source",
    "indices": "table age year stat",
    "joint": "table age table2 age2 year interest defer term frequency stat",
    "liability": "members male female interest date",
    "life_expectancy": "table age year stat",
    "likelihood_ratio_test": "nested general",
    "model_risk": "tables ages year term",
    "pool": "populations weights",
    "project": "fit to_year paths",
    "q": "table age year stat",
    "q_forward": "table age year stat",
    "read_curve": "source",
    "read_data": "deaths exposures sex",
    "read_increases": "rules",
    "read_members": "source",
    "read_table": "source year",
    "recalculate": "book output settings",
    "risk_margin": "valuation rate",
    "risk_neutral": "table quotes",
    "run_cases": "books cases output collect",
    "sample_data": "",
    "spread": "data reference method",
    "survival": "table age year term stat",
    "swap": "valuation",
    "taper": "scale to_age from_age",
    "value_at_risk": "valuation level",
}

RESULT_CLASSES = (
    "APCFit Backtest Coherence Couple Curve Experience Exposure FinancialBacktest FittedModel Forecast Graduation "
    "Increases Members ModelRisk Population Result RiskNeutral Scale Swap Table Valuation"
)

# Each function's arguments in order, and its options.
WORKSHEET = {
    "MORT_DATA": (
        "deaths exposures sex options",
        "exposure deaths_are years name year group sheet column range exposures_range decimal where male female",
    ),
    "MORT_POOL": ("populations weights options", "years ages weights_are method name"),
    "MORT_TABLE": (
        "source year options",
        "sheet range column table decimal rates per columns beyond select_age select_by sex name where male female",
    ),
    "MORT_IMPROVEMENT": ("source options", "sheet range column table decimal acts_on per sex where male female"),
    "MORT_TABLES": ("text", ""),
    "MORT_CURVE": (
        "source options",
        "sheet range column table decimal per kind compounding spread codes date dates where",
    ),
    "MORT_INCREASES": ("rules", ""),
    "MORT_MEMBERS": (
        "source options",
        "tranches retired guarantee lump_sum where "
        "id sex birth age pension retirement_age revaluation escalation spouse_fraction married spouse_birth "
        "spouse_age spouse_sex male female dates sheet range decimal entry exit entry_age exit_age died death dead",
    ),
    "MORT_FIT": (
        "data model ages years options",
        "link clip cohort_min cohort_max weights method adjust cohort_loading cohort_trend xc smooth_age "
        "smooth_trend smooth_period smooth_cohort frailty variance",
    ),
    "MORT_SPREAD": (
        "data reference method options",
        "factors weights joint trend by intercept revert lookback significance",
    ),
    "MORT_PROJECT": (
        "fit to_year paths options",
        "seed jump_off uncertainty refits dynamics orders cohort_order estimate lookback cohort_lookback spread "
        "spread_order half_life excess_from q beyond components explained population jumps",
    ),
    "MORT_FORECAST": ("data reference ages years paths options", "seed weights jumps to_year"),
    "MORT_COMBINE": ("tables weights options", "method"),
    "MORT_COMPARE": ("fits", ""),
    "MORT_LRTEST": ("nested general", ""),
    "MORT_BACKTEST": (
        "model last_year options",
        "seed jump_off uncertainty refits dynamics orders cohort_order estimate lookback cohort_lookback spread "
        "spread_order to_year level paths population components explained against interest retirement_age method",
    ),
    "MORT_TAPER": ("scale to_age from_age options", "anchor shape"),
    "MORT_CONVERGE": (
        "scale long_term_rate options",
        "start age_years cohort_years cohort_weight slope addition half_life excess_from",
    ),
    "MORT_APPLY": ("base scale base_year options", "above extend_to beyond"),
    "MORT_CLOSE": ("table method ages to_age options", "join from_age"),
    "MORT_BLEND": ("young old from_age to_age weight", ""),
    "MORT_ADJUST": ("table factor age_shift options", "acts_on shock start"),
    "MORT_RISK_NEUTRAL": ("table quotes options", "prices method"),
    "MORT_Q": ("table age year stat", ""),
    "MORT_SURVIVAL": ("table age year term stat options", "basis"),
    "MORT_EX": ("table age year stat options", "basis method term"),
    "MORT_INDICES": ("table age year stat options", "basis term index"),
    "MORT_DECOMPOSE": ("table age year stat options", "basis term part"),
    "MORT_ANNUITY": (
        "table age year interest defer term frequency stat options",
        "timing escalation revaluation guarantee method basis increases increase_date",
    ),
    "MORT_JOINT": (
        "table age table2 age2 year interest defer term frequency stat options",
        "timing escalation revaluation guarantee method basis status fraction increases increase_date spouse_cover",
    ),
    "MORT_ASSURANCE": ("table age year interest term stat options", "basis kind"),
    "MORT_QFORWARD": ("table age year stat options", "sharpe volatility horizon"),
    "MORT_LIABILITY": (
        "members male female interest date options",
        "timing escalation revaluation guarantee method frequency retirement_age spouse_fraction married age_gap "
        "spouse_cover male_before female_before male_spouse female_spouse bad_rows deaths paths seed grouping "
        "experience leavers deceased increases increase_date by survivors guarantee_from spouse_tables misestimation",
    ),
    "MORT_VAR": ("valuation level options", "horizon"),
    "MORT_RISK_MARGIN": ("valuation rate options", "capital decay floor by_year"),
    "MORT_SWAP": ("valuation options", "premium term index ratio cost_of_capital capital decay floor same_trend"),
    "MORT_GET": ("handle item key column", ""),
    "MORT_HELP": ("name", ""),
    "MORT_ERRORS": ("trigger", ""),
    "MORT_WARNINGS": ("trigger", ""),
    "MORT_COUPLE": ("first second options", "link gap half_life"),
    "MORT_GRADUATE": (
        "data method reference ages years options",
        "bandwidth degree kernel reference_bandwidth criterion order age_penalty year_penalty weights "
        "dispersion level name",
    ),
    "MORT_MODEL_RISK": ("tables ages year term options", "basis names threshold"),
    "MORT_COHERENCE": ("table other options", "from_year to_year"),
    "MORT_EXPOSURE": ("members start end options", "sex ages exit_day bad_rows weight name"),
    "MORT_EXPERIENCE": (
        "members male female terms options",
        "sex ages exit_day bad_rows start end weight credibility family no_deaths",
    ),
    "MORT_PROFILE": ("experience profile table", ""),
}

ITEMS = {
    "population": "source deaths exposures rates members reconciliation queries",
    "table": "source rates dynamics dynamics_tests prices quotes components loadings scores orders models backtest",
    "scale": "source rates age_period cohort excess dynamics dynamics_tests",
    "curve": "source rates",
    "members": "source members columns bad_rows",
    "fit": "loglik deviance parameters cells aic bic dispersion converged age_effects period_effects cohort_effects "
    "standard_errors rates residuals deviance_residuals residuals_by_age residuals_by_year "
    "residuals_by_cohort tests singular_values explanation long_run frailty dynamics dynamics_tests df forces "
    "lower upper "
    "adjustment components degree bandwidth search widened age_penalty year_penalty coefficients selection",
    "backtest": "errors coverage bias rmse mape deaths residuals mean variance skewness lower upper actual percentile "
    "method models",
    "increases": "rules rates",
    "valuation": "total members groups cashflows duration standard_shock capital grouping_error bad_rows "
    "lives benefits tranches sensitivities capital_by_year risks",
    "swap": "value legs premium liability effectiveness value_at_risk best_ratio hedges",
    "coherence report": "ratios by_age by_year crossovers converges",
    "experience": "exposure deaths expected factor interval factor_by_amounts actual_expected coefficients effects "
    "terms gaps loglik df aic bic theta cross_validation dispersion reconciliation queries credibility",
    "model risk": "expectancies range survival indices scores loadings regions mode outliers",
}

COMMANDS = {
    "demo": "folder",
    "new": "template file",
    "recalc": "books -o --output --set --values --strict --check --report --in-place --cases --collect --jobs "
    "--scheduler "
    "--fresh --sheet "
    "--decimal --dates",
    "install": "--folder",
    "uninstall": "",
    "doctor": "",
    "reference": "",
}


def test_python_names_and_their_arguments():
    assert xlmort.__all__ == sorted([*PYTHON, *RESULT_CLASSES.split()])
    for name, arguments in PYTHON.items():
        if arguments:
            assert (
                list(inspect.signature(getattr(xlmort, name)).parameters)[: len(arguments.split())] == arguments.split()
            )


def test_worksheet_functions_keep_their_arguments_and_options():
    assert set(functions()) == set(WORKSHEET)
    for name, (arguments, options) in WORKSHEET.items():
        assert [each for each, _, _ in functions()[name].arguments] == arguments.split()
        assert set(functions()[name].options) == set(options.split())


def test_objects_keep_their_items():
    functions()
    assert {made.KIND for made in kinds_of_object()} == set(ITEMS)
    for kind, items in ITEMS.items():
        own = {item for made in kinds_of_object() if kind == made.KIND for item in made.ITEMS}
        assert own == {"summary", "warnings", "recipe", *items.split()}


def test_commands_keep_their_flags():
    found = {name: {flag for each in command.params for flag in each.opts} for name, command in main.commands.items()}
    assert found == {name: set(flags.split()) for name, flags in COMMANDS.items()}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xlmort.life_expectancy(static_table(), 65, basis="cohorts"), "basis: .*Did you mean 'cohort'"),
        (lambda: xlmort.annuity(static_table(), 65, None, 0.02, timing="arrear"), "Did you mean 'arrears'"),
        (lambda: xlmort.fit(population(), "lc", clips=3), "Did you mean 'clip'"),
        (lambda: xlmort.fit(population(), "lc", clip=2.5), "not a whole number"),
        (lambda: xlmort.fit(population(), "lc", weights=[2019]), "weights: needs a dict"),
        (lambda: xlmort.fit(population(), "m8", xc="old"), "xc: 'old' is not a number"),
        (lambda: xlmort.spread(population(), trend_fit(), "lilee", joint=2), "not True or False"),
        (lambda: xlmort.project(population()), "needs a fit, not a population"),
    ],
)
def test_python_callers_are_checked_as_cells_are(call, message):
    with pytest.raises(xlmort.MortError, match=message):
        call()
