import pytest

from points.regles import programme

JANUARY, JULY, MONDAY, SUNDAY = 1, 7, 0, 6
NIGHT, AFTERNOON, ALWAYS = ((0, 360), (1320, 1440)), ((660, 1020),), ((0, 1440),)


def hours(text):
    found = programme.parse(text)
    return [found.on(month, day).plages for month in (JANUARY, JULY) for day in (MONDAY, SUNDAY)]


@pytest.mark.parametrize(
    "text",
    [
        "HC hiver (22H-6H) été (11H-17H)",
        "ETE : 11H00-17H00 / HIVER : 22H00-6H00",
        "22h-6h en hiver, 11h-17h en été",
        "Saison haute 22H00-06H00 ; saison basse 11H00-17H00",
        "du 01/11 au 31/03 : 22H-6H ; du 01/04 au 31/10 : 11H-17H",
        "du 1er novembre au 31 mars de 22 h à 6 h, d’avril à octobre de 11 h à 17 h",
        "Hiver (nov-mars) HC (22H00-6H00) Eté (avr-oct) HC (11H00-17H00)",
    ],
)
def test_reads_hours_by_season(text):
    assert hours(text) == [NIGHT, NIGHT, AFTERNOON, AFTERNOON]


@pytest.mark.parametrize(
    "text",
    [
        "Semaine : 22H-6H ; week-end : 0H-24H",
        "22H-6H du lundi au vendredi, toute la journée le samedi et le dimanche",
        "LUN-VEN 22H00-06H00 SAM-DIM 00H00-24H00",
        "22H-6H ; week-end 0H-24H",
        "22H-6H + dimanche toute la journée",
    ],
)
def test_reads_hours_by_weekday(text):
    assert hours(text) == [NIGHT, ALWAYS, NIGHT, ALWAYS]


def test_reads_both_at_once_and_says_them_back():
    text = "Hiver : semaine 22H-6H, week-end 0H-24H. Eté : 11H-17H"

    assert hours(text) == [NIGHT, ALWAYS, AFTERNOON, AFTERNOON]
    assert programme.parse(str(programme.parse(text))) == programme.parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "22H-6H en hiver",
        "22H-6H sauf dimanche",
        "22H-6H et le week-end",
        "22H-6H hiver 11H-17H",
        "hiver 22H-6H, du lundi au dimanche 11H-17H",
        "du 15/11 au 31/03 22H-6H, du 01/04 au 14/11 11H-17H",
        "hiver 22H-6H, été 11H-17H, jours fériés 0H-24H",
        "hiver 25H-6H, été 11H-17H",
        "hiver été",
        "",
    ],
)
def test_refuses_what_leaves_a_day_without_hours_or_with_two(text):
    assert programme.parse(text) is None
