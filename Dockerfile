FROM python:3.12-slim

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[serve,scip]" \
    && useradd --create-home --uid 1000 fuzzyqp

USER fuzzyqp
WORKDIR /home/fuzzyqp
# Compile the search now, so that workers start at once on this kind of processor.
RUN fuzzyqp solve /source/examples/two-products.json

ENTRYPOINT ["fuzzyqp"]
CMD ["--help"]
