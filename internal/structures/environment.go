package structures

// Environment is a gSMC-K's EF.EnvironmentSettings (gemSpec_Karten_Fach_TIP 5.1).
type Environment struct {
	Environment string `json:"environment"`
}

// ParseEnvironment decodes EF.EnvironmentSettings.
func ParseEnvironment(data []byte) (Environment, error) {
	switch {
	case len(data) == 0:
		return Environment{"not set"}, nil
	case data[0] == 0:
		return Environment{"test"}, nil
	case data[0] == 1:
		return Environment{"production"}, nil
	default:
		return Environment{}, damaged("the first byte is neither 0 nor 1")
	}
}
