<?xml version="1.0" encoding="UTF-8"?>
<!-- It describes the jar that `make build-java` builds, and is part of it. docs/java.md says how to install that. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>sambridge</groupId>
  <artifactId>sambridge</artifactId>
  <version>0.2.0</version>
  <packaging>jar</packaging>
  <description>Runs simulation models from different languages and engines as one simulation</description>
  <licenses>
    <license>
      <name>MIT</name>
    </license>
  </licenses>
  <properties>
    <maven.compiler.release>17</maven.compiler.release>
  </properties>
</project>
