# The jar, its examples and its tests. Only these targets need a JDK.
.PHONY: build-java dev-java test-java java-packages

SYSTEM += test-java

JAVAC := javac --release 17 -encoding UTF-8 -parameters -Xlint:all -Werror
JAVA_ARCH := $(subst x86_64,amd64,$(shell uname -m))
JUNIT := $(subst $() ,:,$(patsubst %,/usr/share/java/%.jar,opentest4j apiguardian-api picocli \
	univocity-parsers opentest4j-reporting-events opentest4j-reporting-schema \
	$(addprefix junit-jupiter-,api engine) \
	$(addprefix junit-platform-,commons console engine launcher reporting)))

# $(call jar,FOLDER,PROFILE). It is not compressed, since each host unpacks the library as it starts.
define jar
	rm -rf $1 && mkdir -p $1/classes/sambridge/native/$(JAVA_ARCH)
	$(JAVAC) -d $1/classes bindings/java/src/main/java/sambridge/*.java
	strip -o $1/classes/sambridge/native/$(JAVA_ARCH)/libsambridge_java.so $(CARGO_OUT)/$2/libsambridge_java.so
	install -D -m 644 -t $1/classes/META-INF/maven/sambridge/sambridge bindings/java/pom.xml
	cp LICENSE $1/classes/META-INF
	jar --create --no-compress --file $1/sambridge.jar --main-class sambridge.Host -C $1/classes .
	rm -r $1/classes
	$(JAVAC) -cp $1/sambridge.jar -d $1/examples examples/efp_java/*.java benches/peers/*.java
endef

build-java:
	cargo build --package sambridge-java --release
	$(call jar,build/java,release)

# The same with the debug profile and the tests.
dev-java: java-packages
	cargo build --locked --workspace --lib --bins --examples
	$(call jar,build/java-debug,debug)
	$(JAVAC) -Xlint:-classfile,-path -cp build/java-debug/sambridge.jar:$(JUNIT) -d build/java-debug/tests \
		$$(find bindings/java/src/test/java -name '*.java')

java-packages:
	sh tests/system/install.sh openjdk-17-jdk-headless junit5

test-java: $(TOOLS) dev-cpp dev-python dev-java
	PATH="$(CARGO_OUT)/debug:$$PATH" java -Xcheck:jni -cp build/java-debug/sambridge.jar:build/java-debug/tests:$(JUNIT) \
		org.junit.platform.console.ConsoleLauncher --disable-banner --disable-ansi-colors --fail-if-no-tests \
		--scan-classpath build/java-debug/tests
	SAMBRIDGE_BIN=$(CARGO_OUT)/debug $(BIN)/python -m pytest --numprocesses=2 bindings/java/tests
