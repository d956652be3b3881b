import pytest

from pipeline.cohort.headings import read_heading

NAMED = {
    "subject": "Patient ID|Patiëntnummer|Pat.-Nr.|N° patient|ID del paciente|Codice paziente|ID",
    "label": "Outcome|Uitslag|Testergebnis|Résultat|Resultado|Esito|Tilt result",
    "files": "File name|Bestand|Dateiname|Nom du fichier|Archivo|Ficheiro|Recording",
    "tilt": "Tilt start|TiltUp|tilt_s|Start kanteling|Kippbeginn|Début de l'inclinaison"
    "|Inicio del tilt|Início da inclinação|Inizio tilt|Head-up tilt time",
    "syncope": "Syncope time|Time of faint|Tijdstip syncope|Zeitpunkt der Synkope|Synkopenzeit"
    "|Heure de la syncope|Hora del síncope|Ora della sincope|Syncope (s after tilt)",
    "tilt_down": "Tilt end|End of tilt|Einde kanteling|Kippende|Fin du tilt|Fim do tilt|Tilt (end)",
    "age": "Age in months|Leeftijd|Alter|Âge|Edad|Idade|Età|Patient age|Age at test",
    "sex": "Gender|Geslacht|Geschlecht|Sexe|Sexo|Sesso",
    "height": "height_cm|Lengte|Größe|Taille|Altura|Altezza",
    None: "Duration of LOC|HR at syncope|tilt_hr|"
    "Tilt angle|Name|Tilts|Syncope history|Date|End|Stage|Number of faints",
}


@pytest.mark.parametrize("field", NAMED)
def test_headings_in_seven_languages(field):
    headings = NAMED[field].split("|")
    assert {h: read_heading(h).field for h in headings} == dict.fromkeys(headings, field)


@pytest.mark.parametrize(
    ("heading", "unit", "origin"),
    [
        ("Synkope [Minuten nach Kippung]", "min", "tilt"),
        ("syncope_min_after_ntg", "min", "ntg"),
        ("Syncope (s from start)", "s", None),
        ("Kanteling (uu:mm)", "hh:mm", None),
        ("tilt (min:sec)", "mm:ss", None),
        ("Time to syncope (min)", "min", "tilt"),
        ("Height (in)", "inches", None),
    ],
)
def test_units_and_origins(heading, unit, origin):
    found = read_heading(heading)
    assert (found.unit, found.origin, found.unclear) == (unit, origin, "")
