package sambridge;

/** Why something could not be built or run. */
public final class SambridgeException extends RuntimeException {
    private static final long serialVersionUID = 1;

    /** What to do about it, or nothing. */
    final String help;

    SambridgeException(String message) {
        this(message, "");
    }

    SambridgeException(String message, String help) {
        super(message);
        this.help = help;
    }

    /** With the help, as a stack trace shows it. */
    @Override
    public String getLocalizedMessage() {
        return getMessage() + (help.isEmpty() ? "" : "\n  help: " + help);
    }
}
