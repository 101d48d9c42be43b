package format

import "egk/internal/lang"

// codes spells out the values of one field. The tables follow the notes in
// gematik's schemas, and the KBV's tables where those are newer.
type codes map[string]lang.Phrase

// name returns the meaning, or the code itself if it is not known.
func (w textWriter) name(c codes, code string) string {
	if meaning, known := c[code]; known || code == "" {
		return meaning.In(w.language)
	}
	return w.language.Sprintf("code %s", code)
}

// both returns the meaning followed by the code.
func (w textWriter) both(c codes, code string) string {
	if _, known := c[code]; known {
		return w.name(c, code) + " (" + code + ")"
	}
	return w.name(c, code)
}

func (w textWriter) programme(code string) string {
	if several, ok := combinedProgrammes[code]; ok {
		return w.language.Sprintf("%s (%s)", lang.Join(several, ", "), code)
	}
	return w.both(programmes, code)
}

var (
	sexes       = codes{"M": "male", "W": "female", "D": "diverse", "X": "sex undetermined"}
	kinds       = codes{"GKV": "statutory", "PKV": "private", "SKT": "other payer"}
	memberTypes = codes{"1": "member", "3": "family member", "5": "pensioner or their family"}
	regions     = codes{
		"01": "Schleswig-Holstein", "02": "Hamburg", "03": "Bremen", "17": "Niedersachsen", "20": "Westfalen-Lippe",
		"38": "Nordrhein", "46": "Hessen", "51": "Rheinland-Pfalz", "52": "Baden-Württemberg", "71": "Bayern",
		"72": "Berlin", "73": "Saarland", "78": "Mecklenburg-Vorpommern", "83": "Brandenburg", "88": "Sachsen-Anhalt",
		"93": "Thüringen", "98": "Sachsen",
		// These have merged since, but stand on older cards.
		"47": "Koblenz", "48": "Rheinhessen", "49": "Pfalz", "50": "Trier", "55": "Nordbaden", "60": "Südbaden",
		"61": "Nordwürttemberg", "62": "Südwürttemberg", "00": "none",
	}
	personGroups = codes{
		"00": "none", "04": "social assistance, § 264 SGB V", "06": "social compensation, SER",
		"07": "insured abroad, billed by cost", "08": "insured abroad, flat rate", "09": "asylum seeker, AsylbLG",
	}
	contracts   = codes{"0": "no", "1": "yes", "9": "flag not used"}
	suspensions = codes{"1": "in full", "2": "in part"}

	tariffs            = codes{"01": "individual", "02": "standard", "03": "basic", "04": "emergency"}
	associationTariffs = codes{
		"01": "standard", "02": "students'", "03": "basic", "04": "individual", "05": "basic, 300 € deductible",
		"06": "basic, 600 € deductible", "07": "basic, 900 € deductible", "08": "basic, 1200 € deductible",
	}
	aids     = codes{"00": "", "01": "Beihilfe"}
	aidKinds = codes{"01": "Beihilfe", "02": "PBeaKK", "03": "KVB"}
	funds    = codes{"00": "", "01": "PBeaKK", "02": "KVB"}
	rooms    = codes{
		"00": "room", "01": "single room", "02": "twin room", "03": "shared room", "04": "single-room surcharge",
	}
	treatments = codes{"00": "treatment", "01": "head physician", "02": "general treatment", "03": "attending physician"}
)

const (
	diabetes2 lang.Phrase = "type 2 diabetes"
	cancer    lang.Phrase = "breast cancer"
	heart     lang.Phrase = "coronary heart disease"
	diabetes1 lang.Phrase = "type 1 diabetes"
	asthma    lang.Phrase = "asthma"
	copd      lang.Phrase = "COPD"
)

// programmes are the disease management programmes.
var programmes = codes{
	"00": "none", "01": diabetes2, "02": cancer, "03": heart, "04": diabetes1, "05": asthma, "06": copd,
	"07": "chronic heart failure", "08": "depression", "09": "back pain", "10": "rheumatism", "11": "osteoporosis",
	"12": "obesity in adults", "13": "obesity in children",
}

// combinedProgrammes are the codes for several at once.
var combinedProgrammes = map[string][]lang.Phrase{
	"30": {diabetes2, heart}, "31": {asthma, diabetes2}, "32": {copd, diabetes2}, "33": {copd, heart},
	"34": {copd, diabetes2, heart}, "35": {asthma, heart}, "36": {asthma, diabetes2, heart}, "37": {cancer, diabetes2},
	"38": {diabetes1, heart}, "39": {asthma, diabetes1}, "40": {asthma, cancer}, "41": {cancer, heart},
	"42": {cancer, copd}, "43": {copd, diabetes1}, "44": {cancer, diabetes2, heart}, "45": {asthma, cancer, diabetes2},
	"46": {cancer, diabetes1}, "47": {copd, diabetes1, heart}, "48": {cancer, copd, diabetes2},
	"49": {asthma, diabetes1, heart}, "50": {asthma, cancer, heart}, "51": {cancer, copd, heart},
	"52": {cancer, copd, diabetes2, heart}, "53": {asthma, cancer, diabetes2, heart}, "54": {cancer, diabetes1, heart},
	"55": {asthma, cancer, diabetes1}, "56": {asthma, cancer, diabetes1, heart}, "57": {cancer, copd, diabetes1},
	"58": {cancer, copd, diabetes1, heart},
}
